"""What volcano and aviation products share: positions, levels, shapes, marks and CAP."""
