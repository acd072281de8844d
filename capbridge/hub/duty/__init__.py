"""What a person on duty decides: holds, corrections and drafts."""
