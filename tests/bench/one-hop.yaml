# One switch and one host: the prober's own speed, with as little forwarding as there can be.
nodes:
  - {name: switch, role: tor, sid6: "2001:db8::1"}
hosts:
  - {name: A, node: switch, address6: "2001:db8:a:1::2"}
