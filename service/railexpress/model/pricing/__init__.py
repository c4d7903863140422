"""What a shipment is charged and promised, and what carrying it costs."""
