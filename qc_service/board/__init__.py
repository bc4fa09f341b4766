"""What a mill's board shows, and the links that keep a wall screen on it."""
