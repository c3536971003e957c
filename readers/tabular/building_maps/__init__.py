"""What the properties of a map say about its buildings, in the words of OpenStreetMap, Overture and others."""
