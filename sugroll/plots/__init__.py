"""Pictures, drawn with matplotlib without a screen."""
