"""What a finished run leaves: its files, its page, and the summary in the terminal."""
