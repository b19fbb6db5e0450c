from lvwfst.lattice.files import LatticeReader
from lvwfst.lattice.lattice import lattice_of_file


def read_lattices(path, acoustic_scale=None, words=None):
    """As `Lattice.load`, for a file that may hold several."""
    reader = LatticeReader(acoustic_scale, words, needs_scale=False)
    return (lattice_of_file(path, plain) for plain in reader.read(path))
