"""An alert written by a person: from what is typed, through its review, to CAP."""
