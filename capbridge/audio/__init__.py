"""Sound: the C modem, speech, sound files and whole activations."""
