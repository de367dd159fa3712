"""What every layer uses: types, messages, checks of arguments, memory and threads."""
