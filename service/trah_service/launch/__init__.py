"""What `trah serve` and `trah worker` do: check the options, then start and watch over processes."""
