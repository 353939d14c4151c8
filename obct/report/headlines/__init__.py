"""What the page opens with: one picture and one sentence for each main question."""
