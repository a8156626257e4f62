"""The files of logic analysers and waveform viewers."""
