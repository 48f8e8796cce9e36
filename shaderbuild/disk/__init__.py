"""Files as a build sees and replaces them. The idle path stands on this, so it imports little."""
