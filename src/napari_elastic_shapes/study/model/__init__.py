"""What a study holds, and the steps by which that changes."""
