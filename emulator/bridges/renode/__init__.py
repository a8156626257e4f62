"""A bridge that runs a Cortex-M binary on the CPU of Renode. It is C#, which Renode compiles."""
