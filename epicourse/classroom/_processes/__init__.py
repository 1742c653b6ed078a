"""The processes in which notebooks and hidden tests run, and the sandbox round them."""
