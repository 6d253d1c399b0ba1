# Machines that accept your ssh without a password.
#
# Each needs bash and this version of blaschke-sweep, and must see the store under the same path
# or URL. Your ~/.ssh/config, agent and known hosts apply.
kind: ssh

hosts:                      # replace these with your own
  - node1.invalid
  - me@node2.invalid
cores: 4                    # workers on each host; --workers N spreads N over the hosts instead
memory: 8 GiB               # on each host; sweep plan says what one worker needs

# ssh_options: [-p, 2222]   # more arguments for ssh

# setup:                    # shell commands that run before the workers start
#   - module load python
# python: ~/venv/bin/python # by default the one that runs sweep here
# scratch: /scratch/$USER   # for temporary files; by default the host's $TMPDIR or /tmp
# logs: sweep-jobs          # on this machine

# How workers reach the scheduler, which sweep run starts here.
# interface: eth0           # the network, here and on the hosts; by default that of our own name
# host: 192.168.1.10        # or this machine's name or address on it
# port: 8786                # by default any that is free
# tls: true                 # false lets anyone who reaches the port run code as you
