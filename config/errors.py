"""Apart from the loader, so that catching this does not import pydantic."""


class BoardFileError(ValueError):
    """A board file cannot be used. Each line of the message names the file, the key and why."""
