"""What strikes from outside."""
