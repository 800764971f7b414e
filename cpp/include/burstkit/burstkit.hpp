// All of burstkit's public interface: load a model, take its packets, and queue them.
#pragma once

#include "burstkit/load.hpp"
#include "burstkit/model.hpp"
#include "burstkit/packet.hpp"
#include "burstkit/phase.hpp"
#include "burstkit/queue/fifo.hpp"
#include "burstkit/queue/link.hpp"
#include "burstkit/queue/servers.hpp"
#include "burstkit/queue/sweep.hpp"
#include "burstkit/source.hpp"
#include "burstkit/support/error.hpp"
