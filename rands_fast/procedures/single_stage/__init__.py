"""Single stage. They fix their sample sizes in advance."""
