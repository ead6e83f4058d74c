"""What other procedures say of a service after its auction, a module to a procedure's number."""
