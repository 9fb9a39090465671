"""What annotation tools write. All of them count (x, y) from the image's corner."""
