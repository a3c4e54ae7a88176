"""Real data sets, each with its schema, its documents and its classes of seeded queries."""
