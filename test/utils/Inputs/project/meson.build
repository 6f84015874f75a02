project('queue', 'cpp')
executable('queue', 'queue.cpp', dependencies: dependency('threads'))
