"""The handlers of the requests that need only the circuit."""
