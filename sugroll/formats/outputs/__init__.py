"""The safe handling of named outputs, whatever they hold."""
