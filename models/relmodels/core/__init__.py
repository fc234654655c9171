"""What a system is: its inputs, its measures, and the capabilities that it may have."""
