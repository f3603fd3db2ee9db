# `make` runs the tests under both sanitizers. They need a C++ compiler, and no ROS.
BUILD ?= ../../build/native-test
SOURCES := $(wildcard *.cpp) $(filter-out ../api.cpp ../rcl_port.cpp,$(wildcard ../*.cpp))
HEADERS := $(wildcard *.hpp ../*.hpp)
FLAGS := -std=c++17 -O1 -g -Wall -Wextra -Werror -pthread -D_GLIBCXX_ASSERTIONS
address_FLAGS := -fsanitize=address,undefined -fno-sanitize-recover=all
thread_FLAGS := -fsanitize=thread
# Older sanitizers crash at their start where the kernel randomises addresses widely.
UNRANDOMISED := $(shell setarch -R true 2>/dev/null && echo setarch -R)

.PHONY: all address thread
all: address thread

address thread: %: $(BUILD)/%
	$(UNRANDOMISED) $<

$(BUILD)/%: $(SOURCES) $(HEADERS)
	@mkdir -p $(BUILD)
	@$(CXX) $(FLAGS) $($*_FLAGS) $(SOURCES) -o $@
