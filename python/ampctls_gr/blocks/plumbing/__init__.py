"""What the blocks are built from: base classes, tags, messages and connections."""
