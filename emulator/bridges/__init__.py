"""Ways in for firmware that knows nothing of ncpemu."""
