"""What the generators fitted to stations share: a model's file, its lazy output and its command."""
