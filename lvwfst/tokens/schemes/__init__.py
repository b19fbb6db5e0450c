"""How CTC models write words in their tokens. catalog.py has the table of schemes."""
