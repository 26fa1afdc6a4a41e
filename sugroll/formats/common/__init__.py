"""What the formats share. Nothing here knows any one of them."""
