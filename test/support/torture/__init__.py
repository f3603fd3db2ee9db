"""The torture catalogue: seeded problems of the kinds that break solvers, and their judge."""
