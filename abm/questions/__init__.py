"""One public function for each question that a single system or scenario answers."""
