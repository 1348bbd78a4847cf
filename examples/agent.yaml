# spinewalk agent --config FILE. Any option of spinewalk-agent(1) can stand here.
name: A
collector: http://192.0.2.100:8670
rate: 1000
