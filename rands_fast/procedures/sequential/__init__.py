"""Sequential. They look after every stage, and drop systems as soon as they can."""
