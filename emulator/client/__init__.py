"""The three Python callers: in-process, blocking and asyncio."""
