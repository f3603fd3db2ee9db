"""What is round the arm: fixtures, tracked obstacles and people, in any frame."""
