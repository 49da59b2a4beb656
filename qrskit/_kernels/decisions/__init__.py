"""Decision rules: resumable state machines that turn features into beats."""
