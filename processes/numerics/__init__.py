"""The compiled random generator, and the mathematics that several families of processes use."""
