"""H, C, L and G on pywrapfst: the pieces of `lvwfst.fst`, and the OpenFst engine that is a recipe over them."""
