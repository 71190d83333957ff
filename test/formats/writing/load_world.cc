// Loads an SDF world with libsdformat, refusing anything unknown, and prints it as it was understood.
#include <iostream>

#include <sdf/parser.hh>
#include <sdf/Root.hh>

int main(int, char **argv)
{
  sdf::ParserConfig strict;
  strict.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  strict.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  sdf::Root root;
  const sdf::Errors errors = root.Load(argv[1], strict);
  for (const auto &error : errors)
    std::cerr << error << "\n";
  if (!errors.empty())
    return 1;
  std::cout << root.Element()->ToString("");
  return 0;
}
