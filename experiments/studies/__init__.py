"""Papers' results beside ours. Each study is a module with a function named ``study``."""
