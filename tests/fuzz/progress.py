"""What a fuzzing process leaves for its parent, and for a later run."""

import json
from dataclasses import asdict, dataclass

# In the scratch folder. Should the process die, this is the cause.
LAST_INPUT = "last-input"
# The exit code of a process that wants a new one to go on from its corpus
START_AGAIN = 75


@dataclass
class Progress:
    seconds: float = 0  # Of CPU time
    inputs: int = 0
    accepted: int = 0

    @classmethod
    def of(cls, folder):
        path = folder / "progress.json"
        return cls(**json.loads(path.read_text())) if path.exists() else cls()

    def save(self, folder):
        (folder / "progress.json").write_text(json.dumps(asdict(self)))
