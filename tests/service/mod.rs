//! Who is served, from where and when: fleets, flights, terrain, schedules and their searches.

mod both_ways;
mod fleets;
mod flights;
mod people;
mod searches;
mod served;
mod steady;
mod terrain;
mod time;
mod walls;
