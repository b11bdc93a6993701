_target_: emdlab.lab.datasets.klein_veltkamp.turned_pair
description: Two opposite points and the same turned by 45 degrees, whose L_p moments differ.
only: {dim: [2], under: [rigid, similarity]}
