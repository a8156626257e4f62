"""Ways in for firmware that knows nothing of ncpemu."""

from pathlib import Path


def host_flags(*, arduino: bool) -> list[str]:
    """What a compiler needs for the C client, or for the Arduino core on top of it."""
    here = Path(__file__).parent
    core = [f"-I{here / 'arduino'}", "-DARDUINO=10819", "-fsigned-char"]
    client = [f"-I{here / 'include'}", "-D_DEFAULT_SOURCE"]
    return client + core if arduino else client
