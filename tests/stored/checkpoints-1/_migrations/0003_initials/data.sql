UPDATE person SET initials = substr(first, 1, 1) || substr(last, 1, 1);
