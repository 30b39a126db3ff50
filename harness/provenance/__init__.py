"""What made some numbers: the record of a method, the identity of a study, and the judge of two versions."""
